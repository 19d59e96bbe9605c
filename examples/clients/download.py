"""python download.py URL N SEED FILE: saves N normal variates as doubles, and resumes after a break."""

import sys
import time
from pathlib import Path

import httpx

url, n, seed, path = sys.argv[1], int(sys.argv[2]), sys.argv[3], Path(sys.argv[4])
draft = path.with_name(f"{path.name}.part")

with draft.open("wb") as file:
    for pause in (0, 1, 2, 4, 8, 16):
        time.sleep(pause)
        done = file.tell() // 8  # whole values only: a transfer may break inside one
        file.seek(8 * done)
        request = {"n": n - done, "offset": done, "seed": seed, "format": "f64"}
        try:
            with httpx.stream("POST", f"{url}/sample/normal", json=request, timeout=60) as response:
                if response.is_client_error:
                    sys.exit(response.read().decode())
                file.writelines(response.raise_for_status().iter_bytes())
            break
        except httpx.HTTPError as failure:
            print(f"Broken off after {file.tell() // 8} values: {failure}", file=sys.stderr)
    else:
        sys.exit("The service did not come back.")
draft.replace(path)
