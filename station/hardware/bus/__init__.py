"""What several kinds of device share: taking turns on a cable, I2C, serial ports and Modbus."""
