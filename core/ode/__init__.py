"""The deterministic simulator.

Start at `time_course.ODE`, the job; `course` applies its interventions, and `integrate.Integrator` takes its
steps, in the kernel of `stepping`. `sensitivities.Sensitivities` gives a course with its derivatives.
"""
