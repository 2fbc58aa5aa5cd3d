"""Reading a CSV file or a workbook into dated numbers."""
