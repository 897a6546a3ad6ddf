"""Problem -> Plan. Solvers know no streets, no files and no printing."""
