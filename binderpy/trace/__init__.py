"""What a device recorded, put together and shown as text, HTML, Perfetto or Mermaid (atrace).

The driver writes calls to a ring, and each process writes its steps to a journal. `reader` reads
both, and `assembly` joins the records into events. A `Trace` holds those events and filters them.
It hands a `Layout` to one of the `views`.
"""
