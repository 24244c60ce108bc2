"""The recommendation, and its sensitivity to other assumptions."""
