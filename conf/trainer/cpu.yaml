# Train on the CPU
# These are keywords of lightning.Trainer; add others as +trainer.KEY=VALUE.
accelerator: cpu
devices: 1
max_epochs: 1  # a fit is one epoch, which ends when the model's last stage does
logger: false
enable_checkpointing: false
enable_model_summary: false
enable_progress_bar: false  # the command draws one bar for the whole run
resume_dir: null  # loadzoo's own keyword: where a stopped fit is kept; the commands use the run's folder
