def scripts(*names):
    return [WORKFLOW / "scripts" / f"{name}.py" for name in names]


def entry(wildcards):
    """The settings of an experiment. The benchmark is reported like one."""
    if wildcards.name == "benchmark":
        return {"kind": "benchmark", "title": "The adaptive solver against SciPy"}
    return EXPERIMENTS[wildcards.name]


def computed_settings(wildcards):
    return json.dumps({key: value for key, value in entry(wildcards).items() if key != "title"})


def titles(wildcards):
    return json.dumps({name: each["title"] for name, each in EXPERIMENTS.items()})
