import pytest

from backtester import InputError
from backtester.data.loading import load_dated
from backtester.settings import DataSettings


@pytest.fixture
def refusal():
    """The message, with its flags, with which these data and settings are refused."""

    def message(data, **settings):
        data = data if hasattr(data, "index") else str(data)
        with pytest.raises(InputError) as caught:
            load_dated(DataSettings.checked({"data": data, **settings}))
        assert "\n" not in str(caught.value)
        return str(caught.value)

    return message
