"""More commands for the plain equalizer. Every file here is loaded, so a new command needs only a file."""
