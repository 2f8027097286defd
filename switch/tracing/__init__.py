"""SIP traces: capturing the messages of a line or a call, and exporting them as HEP or pcap."""
