"""One question a file, each answered from the shared Program."""
