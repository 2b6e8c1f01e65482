"""Statistics on bare arrays of distances along rays."""
