"""Key performance indicators (KPIs) of web and cloud services: collections of series with one value each."""
