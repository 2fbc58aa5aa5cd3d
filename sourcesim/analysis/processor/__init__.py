"""Words, plots and advice for the processor model."""

from sourcesim.analysis.processor.view import ProcessorView

VIEW = ProcessorView()
