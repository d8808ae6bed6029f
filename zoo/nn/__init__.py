"""Plain torch modules, which know nothing of load or of training."""
