"""Load SAM 2.1, and run it on arrays. No other module knows PyTorch."""

import threading
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from rbtr_cli.clock import loading
from rbtr_cli.errors import RbtrError, raise_if_program_fault
from rbtr_cli.options import DEFAULT_MODEL
from rbtr_cli.parallel import thread_count

# The model was trained at 1024. It is shown only the thing's surroundings, for which this is enough, and at
# this side its windows of attention need no padding.
SIDE = 448
_REMEMBERED = 2  # Key frames, beside the seed's.
_MEAN, _DEVIATION = np.array([[123.675, 116.28, 103.53], [58.395, 57.12, 57.375]], np.float32)
_ON_THING, _CORNERS = 1, (2, 3)  # The model's labels for points.
_LOADING = threading.Lock()

NO_EXTRA = (
    "SAM 2 needs the extra sam; in rbtr's folder, run: pip install '.[sam]' "
    "(without a GPU, first install the CPU build of PyTorch, which is far smaller)"
)


def is_installed() -> bool:
    return all(map(find_spec, ("torch", "transformers")))


class Model:
    """Pictures are RGB bytes, `SIDE` square. Masks come as chances, at a quarter of that side."""

    def __init__(self, network: Any) -> None:
        self.network = network

    def tensor(self, values: Any) -> Any:
        import torch

        return torch.as_tensor(values, device=self.network.device)

    def prepared(self, pixels: np.ndarray) -> Any:
        return self.tensor((pixels - _MEAN) / _DEVIATION).permute(2, 0, 1)[None]


class Scene:
    """One picture, which is encoded once and then answers prompts quickly."""

    def __init__(self, model: Model, pixels: np.ndarray) -> None:
        self._model = model
        self._embeddings = model.network.get_image_embeddings(model.prepared(pixels))

    def at_point(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Three readings of a point (across, down), from a detail to a whole, and the faith in each."""
        return self._answer([point], [_ON_THING], several=True)

    def in_box(self, corners: np.ndarray) -> np.ndarray:
        return self._answer(list(corners), _CORNERS, several=False)[0][0]

    def _answer(
        self, points: Sequence[np.ndarray], labels: Sequence[int], *, several: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        network, tensor = self._model.network, self._model.tensor
        sparse, dense = network.get_prompt_embeddings(
            input_points=tensor(np.array([[points]], np.float32)), input_labels=tensor([[list(labels)]])
        )
        masks, scores, *_ = network.mask_decoder(
            image_embeddings=self._embeddings[-1],
            image_positional_embeddings=network.get_image_wide_positional_embeddings(),
            sparse_prompt_embeddings=sparse,
            dense_prompt_embeddings=dense,
            multimask_output=several,
            high_resolution_features=self._embeddings[:-1],
        )
        return masks[0, 0].sigmoid().cpu().numpy(), scores[0, 0].cpu().numpy()


class Memory:
    """One thing through a run of pictures, from its mask in the first."""

    def __init__(self, model: Model, pixels: np.ndarray, mask: np.ndarray) -> None:
        from transformers import Sam2VideoInferenceSession

        self._model, self._number = model, 0
        device = model.network.device
        self._session = Sam2VideoInferenceSession(
            video_height=SIDE,
            video_width=SIDE,
            inference_device=device,
            inference_state_device=device,
            dtype=model.network.dtype,
        )
        self._index = self._session.obj_id_to_idx(1)
        shown = cv2.resize(mask, (SIDE, SIDE)) > 0.5
        self._session.add_mask_inputs(self._index, 0, model.tensor(shown)[None, None])
        self._session.obj_with_new_inputs = [1]
        self.find(pixels)

    def find(self, pixels: np.ndarray) -> np.ndarray:
        session, number = self._session, self._number
        answer = self._model.network(session, frame_idx=number, frame=self._model.prepared(pixels))
        # The session would keep every frame.
        session.processed_frames.pop(number - 1, None)
        session.frames_tracked_per_obj[self._index].pop(number - 1, None)
        session.output_dict_per_obj[self._index]["non_cond_frame_outputs"].pop(number - _REMEMBERED, None)
        self._number += 1
        return answer.pred_masks[0, 0].sigmoid().cpu().numpy()


def load_model(name: str | None, *, may_download: bool = True) -> Model:
    """From a folder, or by its name from Hugging Face's cache, into which it is fetched if need be."""
    if not is_installed():
        raise RbtrError(NO_EXTRA)
    with _LOADING, loading():
        import torch

        torch.set_num_threads(thread_count())
        return _loaded(name or DEFAULT_MODEL, may_download)


@cache
def _loaded(name: str, may_download: bool) -> Model:
    from transformers.utils import logging

    logging.set_verbosity_error()
    logging.disable_progress_bar()
    is_folder, cause = Path(name).is_dir(), ""
    for is_local in (True, False) if may_download and not is_folder else (True,):
        try:
            return Model(_network(name, is_local))
        except MemoryError:
            raise
        except Exception as error:
            raise_if_program_fault(error)
            cause = str(error).strip().partition("\n")[0].rstrip(".")
    if not may_download and not is_folder:
        raise RbtrError(
            f"the model {name} is not on this machine; start with --tracker sam2, which fetches it"
        )
    raise RbtrError(
        f"the model {name} cannot be loaded ({cause}); check the name and the network, "
        f"or give --model a folder with the config.json and model.safetensors of {DEFAULT_MODEL}"
    )


def _network(name: str, is_local: bool) -> Any:
    import torch
    from transformers import Sam2VideoConfig, Sam2VideoModel

    settings, _ = Sam2VideoConfig.get_config_dict(name, local_files_only=is_local)
    if settings.get("model_type") != Sam2VideoConfig.model_type:
        raise ValueError("it is no SAM 2 for video")
    config: Any = Sam2VideoConfig.from_dict(settings)
    config.image_size = config.prompt_encoder_config.image_size = SIDE
    config.vision_config.backbone_feature_sizes = [[SIDE // stride] * 2 for stride in (4, 8, 16)]
    config.memory_attention_rope_feat_sizes = [SIDE // 16] * 2
    options = {"local_files_only": is_local, "use_safetensors": True, "dtype": torch.float32}
    network, report = Sam2VideoModel.from_pretrained(name, config=config, output_loading_info=True, **options)
    if lacking := report["missing_keys"]:  # Those would be left random.
        raise ValueError(f"it lacks {len(lacking)} of the weights of SAM 2")
    return network.requires_grad_(False).to("cuda" if torch.cuda.is_available() else "cpu")
