"""An efficient frontier, in the terminal and as frontier.html."""
