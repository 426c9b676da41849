"""SAT, induction and IC3. Knows no railway."""
