"""subscribe. Events are the differences between what the daemon holds and what was last published."""
