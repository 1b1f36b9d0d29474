"""From any model's evidence to events: the grammar, its search, and when a change is announced."""
