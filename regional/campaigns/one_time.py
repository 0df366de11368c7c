"""One time of a campaign, from its reports to its file. This is what a worker runs."""

from regional.analysis import Analysis, as_analysis
from regional.campaigns.entries import Entry, failure, made_once, name_first_guess
from regional.campaigns.fingerprints import fingerprint
from regional.campaigns.smoothed_time import SmoothedTime
from regional.campaigns.time_cases import Job, Shared, case_of
from regional.core import notices, progress
from regional.core.case import Case
from regional.core.clock import spell
from regional.pipeline import run


def analyse_time(shared: Shared, job: Job) -> Entry:
    """Whatever goes wrong is this time's failure, not the campaign's."""
    try:
        with notices.recording(mute=True) as said, progress.shown_by(None):
            if job.neighbours is None:
                case = case_of(shared, job)
                digest = fingerprint(case, shared.settings, job.previous)
                return made_once(shared.folder, job.time, digest, lambda: _alone(case, shared, job, said))
            time = SmoothedTime.of(shared, job)
            digest = time.fingerprint(shared.series[job.fit])
            return made_once(shared.folder, job.time, digest, lambda: _smoothed(time, shared, job, said))
    except Exception as error:
        return failure(job.time, error)


def _alone(case: Case, shared: Shared, job: Job, said: list[str]) -> Analysis:
    analysis = as_analysis(run(case, shared.settings), case, shared.settings, said)
    if job.previous is not None:
        name_first_guess(analysis, f"the analysis of {spell(job.previous)}")
    return analysis


def _smoothed(time: SmoothedTime, shared: Shared, job: Job, said: list[str]) -> Analysis:
    analysis = as_analysis(time.run(shared.series[job.fit]), time.case, shared.settings, said)
    attributes = analysis.fields.attrs
    if time.case.background is None and len(time.case.levels):
        attributes["first_guess"] = (
            "the built-in climate" if time.case.climatology is None else "the climatology file"
        )
    attributes["other_times"] = ", ".join(map(spell, sorted(other.case.time for other in time.others)))
    return analysis
