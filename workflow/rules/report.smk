import functools

from eigenstep.stages.front_page import write_front_page

# The report's template sees only the config. It gets a function, so that the results are read only
# when a report is written. A module's config belongs to its user, and the template never sees it.
if not INVOCATION.has_module_config:
    config["eigenstep_front_page"] = functools.partial(
        write_front_page,
        {entry.name: entry.description for entry in LOADED.entries},
        internals.REPORT_FRAME,
    )
