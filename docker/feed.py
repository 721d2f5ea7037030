"""A simulated feed for the compose file: eight sensors that now and then shift or spike."""

import json
import random
import time

levels = {f"simulated-{number}": 20.0 + 5 * number for number in range(8)}
while True:
    for sensor in levels:
        if random.random() < 1 / 2000:
            levels[sensor] += random.choice((-5, 5))
        spike = 15 if random.random() < 1 / 1500 else 0
        value = round(random.gauss(levels[sensor], 1) + spike, 3)
        print(json.dumps({"sensor": sensor, "value": value}), flush=True)
    time.sleep(0.1)
