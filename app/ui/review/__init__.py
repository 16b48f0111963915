"""The Review page, where the clinician looks through, corrects and exports sessions."""
