"""What goes into a paper, from a sweep's leaderboard: tables, figures, references, the methods and a bundle."""

from .folder import check_paper_folder, write_paper

__all__ = ["check_paper_folder", "write_paper"]
