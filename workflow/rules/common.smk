import sys
import tempfile
from argparse import ArgumentParser

from lab.records import written

# New, so that Snakemake takes it for an updated input. It lies outside the project, until exit.
NOTICE = tempfile.TemporaryDirectory(prefix="outdated-")
# Why a current step runs. Snakemake also repeats a job whose end it did not live to see.
REPEATED = "it or an earlier job was interrupted or forced"


def inputs(step):
    """A job's inputs. `ancient` tells Snakemake to ignore a file's date."""
    UPKEEP.requested.add(step.name)
    earlier = [file for before in step.after for file in before.outputs]
    made = oldest_date(step)
    return {
        "due": ancient(step.flag) if step.current else step.flag,
        "files": [ancient(file) for file in step.files if os.path.isfile(file)],
        # Only where the date would mislead, since --forcerun does not pass an ancient file on.
        "earlier": [ancient(file) if date(file) > made else file for file in earlier],
    }


def target(*steps):
    """What a rule asks for that stands for these steps."""
    files = [file for step in steps for file in step.outputs]
    for step in with_earlier(steps):
        if not step.current:
            files.append(step.flag)
        if tables(step):
            files.append(ancient(step.record))  # an output of the rule that declares them
    return files


def notice(step):
    """What makes a step due when the target is one of its files.

    No rule of ours asks for the flag then, and Snakemake would not make it unprompted.
    """
    if step.current:
        return []
    if date(NOTICE.name) <= max(date(step.flag), oldest_date(step)):
        logger.warning(
            f"Warning: {step.outputs[0]} is outdated but dated in the future. Snakemake makes it "
            "again for `all` or an experiment's name, and not when a file is the target."
        )
    return NOTICE.name


def with_earlier(steps):
    found = {step.name: step for step in steps}
    for step in steps:
        found |= {earlier.name: earlier for earlier in with_earlier(step.after)}
    return list(found.values())


def tables(step):
    """The CSV files that a computation left beside run.json."""
    files = [file for file in written(step.record) if file not in step.outputs]
    beside = [file for file in files if Path(file).parent == Path(step.record).parent]
    return list(filter(os.path.isfile, beside))


def tables_input(step):
    """The rule that declares tables must not follow a computation, which may write other ones.

    A summary runs nothing, so there it may, and shows its tables as due.
    """
    is_summary = {"--summary", "-S", "--detailed-summary", "-D"} & set(sys.argv)
    if is_summary and not step.current:
        return step.flag
    return [ancient(file) for file in step.outputs if os.path.exists(file)]


def oldest_date(step):
    """That with which Snakemake compares a job's inputs. It counts the `benchmark` file."""
    files = [*step.outputs, f"results/logs/{step.name}.tsv"]
    return min(map(os.path.getmtime, filter(os.path.exists, files)), default=0)


def date(file):
    return os.path.getmtime(file) if os.path.exists(file) else 0


def forced():
    """The rules and files that the command line gives to --forcerun."""
    parser = ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--forcerun", "-R", nargs="*", default=[])
    return set(parser.parse_known_args()[0].forcerun)


def is_rule(name):
    try:
        return bool(getattr(rules, name))
    except WorkflowError:
        return False
