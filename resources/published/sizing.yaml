source: Kınay (2022), chapter 3
data:
  n25: {kind: synthetic, settings: {network: n25}}
  ca339: {kind: synthetic, settings: {network: ca339}}
figures:
  - name: Stations in the cheapest plan on N25 (Table B.2)
    measure: stations_built
    data: [n25]
    why: &flows The thesis's flows were random and are not published.
    by: [range, detour]
    cases: [[15, 0, 8], [15, 0.1, 8], [15, 0.25, 6], [15, 0.5, 5],
            [20, 0, 5], [20, 0.1, 5], [20, 0.25, 3], [20, 0.5, 2],
            [25, 0, 3], [25, 0.1, 3], [25, 0.25, 2], [25, 0.5, 2]]

  - name: Stations in the cheapest plan on CA339 (Table B.1)
    measure: stations_built
    data: [ca339]
    why: *flows
    by: [range, detour]
    cases: [[200, 0, 7], [200, 0.1, 5], [200, 0.25, 3], [200, 0.5, 3],
            [250, 0, 4], [250, 0.1, 3], [250, 0.25, 2], [250, 0.5, 2]]

  - name: Stalls on N25 when drivers wait at most 1 minute, not 30 (Table B.2)
    measure: stalls
    data: [n25]
    where: {detour: 0, max_wait_minutes: 1}
    against: {max_wait_minutes: 30}
    within: 0.005
    why: *flows
    by: [range]
    cases: [[20, 0.231], [25, 0.226]]  # from 65 stalls to 80, and from 31 to 38
