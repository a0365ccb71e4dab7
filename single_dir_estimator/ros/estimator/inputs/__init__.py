"""From DDS to one stream of messages, in the order of their stamps."""
