"""A small feed-forward network."""

import math
from typing import Annotated

from ied.models.data.declaration import Shape
from ied.models.kernel import kernel
from ied.models.methods.learned.front_end import MAX_FEATURES, Floats

MAX_LAYERS = 3


class Network:
    layers: int
    sizes: Annotated[list[int], Shape(MAX_LAYERS + 1)]
    uses_tanh: bool
    offset: Annotated[Floats, Shape(MAX_FEATURES)]
    scale: Annotated[Floats, Shape(MAX_FEATURES)]
    weights: Annotated[Floats, Shape((MAX_LAYERS, MAX_FEATURES, MAX_FEATURES))]
    """The weights by layer, source and neuron."""
    biases: Annotated[Floats, Shape((MAX_LAYERS, MAX_FEATURES))]
    values: Annotated[Floats, Shape((MAX_LAYERS + 1, MAX_FEATURES))]
    """The scaled inputs, and then what each layer gives."""


@kernel
def evaluate(network: Network, features: Floats) -> None:
    """Compute the network's outputs. The last layer is logistic, so the outputs lie between 0 and 1."""
    for index in range(network.sizes[0]):
        network.values[0, index] = (features[index] - network.offset[index]) / network.scale[index]
    for layer in range(network.layers):
        is_tanh = network.uses_tanh and layer < network.layers - 1
        for neuron in range(network.sizes[layer + 1]):
            total = network.biases[layer, neuron]
            for source in range(network.sizes[layer]):
                total += network.weights[layer, source, neuron] * network.values[layer, source]
            network.values[layer + 1, neuron] = math.tanh(total) if is_tanh else 1 / (1 + math.exp(-total))
