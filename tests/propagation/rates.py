"""The body rate of the "general" reference cases, which has no closed form."""

import jax.numpy as jnp


def general_rate(t):
    x, y = 0.6 + 0.5 * jnp.sin(1.3 * t), 0.8 * jnp.cos(0.7 * t + 0.3)
    return jnp.stack([x, y, 0.9 + 0.1 * t + 0.3 * jnp.sin(2.1 * t)], -1)
