"""Words, plots and advice for the postponement model."""

from sourcesim.analysis.postponement.view import PostponementView

VIEW = PostponementView()
