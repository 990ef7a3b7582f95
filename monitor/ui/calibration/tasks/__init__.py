"""What the person sees during each kind of block."""
