"""Reports, advice and published cases of the network model."""

from sourcesim.analysis.network.view import NetworkView

VIEW = NetworkView()
