"""What the bank does, a module a use. Each use takes the open bank and its caller."""
