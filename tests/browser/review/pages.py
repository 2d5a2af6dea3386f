"""A review to open in a browser: the real command, or its routes in this process."""

from contextlib import closing, contextmanager

from monitor.web.review import ReviewPages
from monitor.web.site import Site
from tests.support.service import WORKLOAD, Process


class ReviewCommand(Process):
    def __init__(self, folder):
        super().__init__([*WORKLOAD, "review", folder, "--http", "127.0.0.1:0"])

    @property
    def url(self):
        return self.says(r"Review +(http://\S+)")[1]


@contextmanager
def reviewing(root, **options):
    """The address of the pages."""
    with closing(Site("127.0.0.1:0", ReviewPages(root).routes(home=True), **options)) as site:
        site.start()
        yield site.address.url
