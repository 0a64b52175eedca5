"""The programme of one window. Each file states one family of its constraints."""
