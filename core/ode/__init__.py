"""The deterministic simulator.

Start at `time_course.ODE`, the job; `integrate.Integrator` takes its steps.
"""
