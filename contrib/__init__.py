"""All of eqd that can be a client, a command or an effect. It imports eqd; see docs/architecture.md."""
