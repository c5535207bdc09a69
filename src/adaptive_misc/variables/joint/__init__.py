"""What joins the inputs: their normal scores, and the correlations between them."""
