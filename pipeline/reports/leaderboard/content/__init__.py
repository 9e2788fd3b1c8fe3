"""What a leaderboard says and shows, whatever the format: its opening sentence, tables, notes and figures."""
