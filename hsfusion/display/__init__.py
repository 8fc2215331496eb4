"""The summary, the plots and the export of a fit."""
