"""All that SLEAP's dialogs need of sleap-nn, where that is not installed. The worker's sleap-nn checks the config."""

from omegaconf import DictConfig, OmegaConf


def verify_training_cfg(cfg: DictConfig) -> DictConfig:
    return OmegaConf.merge({"data_config": {}, "trainer_config": {"zmq": {}}}, cfg)


class TrainingJobConfig:
    @staticmethod
    def load_sleap_config(path: str) -> DictConfig:
        # SLEAP tries each .json file among the models, and opens a box for every ImportError.
        raise ValueError("only sleap-nn reads the configs of SLEAP before 1.5")
