"""The `job.*` operations."""

from coterie.engine.calls.call import Call
from coterie.engine.calls.operation import operation
from coterie.rows import JobStatus


@operation("job.list")
def list_jobs(call: Call) -> list[JobStatus]:
    return call.services.jobs.list()


@operation("job.cancel")
def cancel_job(call: Call, job_id: str) -> list[JobStatus]:
    return [call.services.jobs.cancel(job_id)]
