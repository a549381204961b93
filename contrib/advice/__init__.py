"""What a command says beside its answer: what changed, why it cannot be heard, what can clip, and what was meant."""
