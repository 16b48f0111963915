"""From stored sessions to judgements: scores, verdicts, analyses, progress, reports and export."""
