"""Prints one OTLP JSON document of N spans, for measuring `rewind import`: spans.py N"""

import random
import sys

count, rng, ids = int(sys.argv[1]), random.Random(1), []
print('{"resourceSpans":[{"resource":{"attributes":[{"key":"service.name","value":{"stringValue":"shop"}}]},'
      '"scopeSpans":[{"spans":[', end="")
for index in range(count):
    if index % 50 == 0:
        trace, ids = rng.getrandbits(128), []
    parent = rng.choice(ids) if ids else ""
    ids.append(f"{rng.getrandbits(64):016x}")
    start = 1_700_000_000_000_000_000 + index * 100_000 + rng.randrange(1000)
    print(f'{"," if index else ""}{{"traceId":"{trace:032x}","spanId":"{ids[-1]}","parentSpanId":"{parent}",'
          f'"name":"op-{rng.randrange(30)}","kind":2,"startTimeUnixNano":"{start}",'
          f'"endTimeUnixNano":"{start + (50 - index % 50) * 200_000}","attributes":['
          f'{{"key":"http.route","value":{{"stringValue":"/items/{rng.randrange(1000)}"}}}},'
          f'{{"key":"http.status","value":{{"intValue":"200"}}}}]}}', end="")
print("]}]}]}")
