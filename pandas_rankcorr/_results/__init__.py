"""How a result is worded: its frame, its notes as text, its methods text and the one warning."""
