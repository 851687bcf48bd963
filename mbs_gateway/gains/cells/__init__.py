"""From text or a workbook to rows of cells, and what each cell holds."""
