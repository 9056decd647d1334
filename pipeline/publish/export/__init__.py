"""Files for an ERP and for buyers, made from the published tables and, for the rules, the scenarios of their run."""
