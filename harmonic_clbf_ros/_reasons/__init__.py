"""Every reason that a user can see, each declared once with its code, its text and its remedy."""
