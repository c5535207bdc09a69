"""What only this paper needs: its experiments, figures, tables and claims."""
