import asyncio

from market.daemon.http.streams import Streams
from market.daemon.queue.entries import Entry
from market.daemon.queue.jobs import Job
from market.daemon.settings import Settings


def test_a_slow_reader_gets_the_latest_and_no_backlog(tmp_path):
    async def read():
        entry = Entry(Job(status="running"), view="0")
        events = Streams(Settings(state=tmp_path)).events(entry, views=True)
        await anext(events), await anext(events)
        for time in range(1, 10_001):
            entry.view = str(time)
            entry.update(time=time)
        latest = await anext(events)
        entry.update(status="finished")
        return latest, [frame async for frame in events]

    latest, rest = asyncio.run(read())
    assert latest.startswith("event: view\ndata: 10000\n\n") and '"time":10000' in latest
    assert len(rest) == 1 and rest[0].startswith("event: status") and '"finished"' in rest[0]
